import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import from_binary, nodeid_from_binary, struct_from_binary, struct_to_binary, to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from daq_opcua.faults import LinkFault
from daq_opcua.nodes import Node
from daq_opcua.requests import CreateMonitoredItemsRequest, EncodedList, ReadRequest, monitored_item, read_item
from daq_opcua.samples import ARRAY, DOUBLE, decode_changes, decode_results

NO_DIAGNOSTICS = bytes(4)
CONTENTS = {
    "Boolean": st.booleans(),
    "SByte": st.integers(-128, 127),
    "Byte": st.integers(0, 255),
    **{f"Int{bits}": st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) for bits in (16, 32, 64)},
    **{f"UInt{bits}": st.integers(0, 2**bits - 1) for bits in (16, 32, 64)},
    "Float": st.floats(width=32),
    "Double": st.floats(),
    "String": st.text(max_size=5),
    "ByteString": st.binary(max_size=5),
    "Guid": st.uuids(),
    "LocalizedText": st.text(min_size=1, max_size=5).map(ua.LocalizedText),
    "ExtensionObject": st.just(ua.Range(0.0, 1.0)),
}
TIMES = st.none() | st.datetimes(datetime(1971, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001


@st.composite
def records(draw):
    name = draw(st.sampled_from([*CONTENTS, "Null", "absent"]))
    variant = ua.Variant()
    if name in CONTENTS:
        one = CONTENTS[name]
        matrix = st.lists(st.lists(one, min_size=2, max_size=2), min_size=1, max_size=2)
        shape = draw(st.sampled_from([one, one, one, st.lists(one, max_size=3), matrix]))
        variant = ua.Variant(draw(shape), ua.VariantType[name])
    status = draw(st.none() | st.integers(0, 2**32 - 1).map(ua.StatusCode))
    picoseconds = st.none() | st.integers(0, 9999)
    record = ua.DataValue(variant, status, draw(TIMES), draw(TIMES), draw(picoseconds), draw(picoseconds))
    if name == "absent":
        record.Value = None
    return record


def assert_same(samples, expected):
    assert len(samples.kinds) == len(expected)
    for place, record in enumerate(expected):
        variant = record.Value or ua.Variant()
        assert samples.kinds[place] == variant.VariantType.value + ARRAY * isinstance(variant.Value, list)
        assert samples.statuses[place] == (record.StatusCode.value if record.StatusCode else 0)
        time = record.SourceTimestamp.timestamp() if record.SourceTimestamp else np.nan
        assert samples.times[place] == pytest.approx(time, abs=2e-6, nan_ok=True)
        is_number = isinstance(variant.Value, int | float)
        np.testing.assert_equal(samples.values[place], float(variant.Value) if is_number else np.nan)
        if isinstance(variant.Value, int):
            assert int(samples.words[place]) % 2**64 == variant.Value % 2**64
        elif not is_number:
            assert repr(samples.others.get(place)) == repr(variant.Value)


@settings(max_examples=150)
@given(st.lists(records(), max_size=12))
def test_a_read_decodes_as_asyncua_decodes_it(sent):
    body = to_binary(list[ua.DataValue], sent) + NO_DIAGNOSTICS
    assert_same(decode_results(body, len(sent)), from_binary(list[ua.DataValue], Buffer(body)))


@given(st.lists(st.tuples(st.integers(0, 2**32 - 1), records()), max_size=8))
def test_a_notification_decodes_as_asyncua_decodes_it(sent):
    body = struct_to_binary(ua.DataChangeNotification([ua.MonitoredItemNotification(*item) for item in sent]))
    handles, samples = decode_changes(body)
    assert handles.tolist() == [handle for handle, _ in sent]
    assert_same(
        samples, [one.Value for one in struct_from_binary(ua.DataChangeNotification, Buffer(body)).MonitoredItems]
    )


@given(st.lists(records(), min_size=1, max_size=4))
def test_a_reply_that_is_cut_short_gives_no_values(sent):
    body = to_binary(list[ua.DataValue], sent) + NO_DIAGNOSTICS
    for length in range(len(body)):
        with pytest.raises(LinkFault):
            decode_results(body[:length], len(sent))


def test_noise_is_refused_or_decoded_but_never_crashes():
    sent = [ua.DataValue(value) for value in (1.5, "text", [1, 2], True, None, ua.Range(0.0, 1.0))]
    body, random = to_binary(list[ua.DataValue], sent) + NO_DIAGNOSTICS, np.random.default_rng(1)
    refused = 0
    for _ in range(2000):
        noisy = bytearray(body)
        noisy[random.integers(len(body))] = random.integers(256)
        try:
            assert len(decode_results(bytes(noisy), 6).values) == 6
        except LinkFault:
            refused += 1
    assert 0 < refused < 2000


def test_an_endless_array_is_refused_at_once():
    with pytest.raises(LinkFault):
        decode_results(struct.pack("<iBBi", 1, 1, ARRAY, 2**31 - 1) + NO_DIAGNOSTICS, 1)


IDENTIFIERS = st.integers(0, 2**32 - 1) | st.text(min_size=1) | st.uuids() | st.binary(min_size=1)


@given(st.lists(st.tuples(st.integers(0, 65535), IDENTIFIERS), min_size=1, max_size=5))
def test_asyncua_reads_the_encoded_requests(nodes):
    items = [read_item(Node(*node).encode()) for node in nodes]
    read = struct_from_binary(ua.ReadRequest, Buffer(struct_to_binary(ReadRequest(NodesToRead=EncodedList.of(items)))))
    asked = read.Parameters.NodesToRead
    assert [(one.NodeId.NamespaceIndex, one.NodeId.Identifier) for one in asked] == nodes
    assert {(one.AttributeId, one.IndexRange) for one in asked} == {(ua.AttributeIds.Value, None)}

    watched = EncodedList.of([monitored_item(item, handle, 250) for handle, item in enumerate(items)])
    wire = struct_to_binary(CreateMonitoredItemsRequest(SubscriptionId=7, ItemsToCreate=watched))
    assert nodeid_from_binary(Buffer(wire)).Identifier == 751
    create = struct_from_binary(ua.CreateMonitoredItemsRequest, Buffer(wire)).Parameters
    assert [one.ItemToMonitor for one in create.ItemsToCreate] == asked
    last = create.ItemsToCreate[-1].RequestedParameters
    assert (create.SubscriptionId, last.ClientHandle, last.SamplingInterval, last.QueueSize) == (
        7,
        len(nodes) - 1,
        250,
        1,
    )


@settings(max_examples=40)
@given(records(), st.integers(1, 5), st.lists(records(), max_size=1))
def test_a_run_of_like_records_decodes_as_asyncua_decodes_it(record, count, last):
    encoded = to_binary(list[ua.DataValue], [record] * count + last)
    expected = from_binary(list[ua.DataValue], Buffer(encoded))
    assert_same(decode_results(encoded + NO_DIAGNOSTICS, len(expected)), expected)


@pytest.mark.parametrize("name", [name for name in CONTENTS if ua.VariantType[name].value <= DOUBLE])
@settings(max_examples=10)
@given(st.data())
def test_numbers_of_one_type_without_status_or_time_decode_as_they_were_sent(name, data):
    numbers = data.draw(st.lists(CONTENTS[name], min_size=1, max_size=5))
    sent = [ua.DataValue(ua.Variant(number, ua.VariantType[name]), None) for number in numbers]
    body = to_binary(list[ua.DataValue], sent) + NO_DIAGNOSTICS
    assert body[4] == 1
    assert_same(decode_results(body, len(sent)), sent)
