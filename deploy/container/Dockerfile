# From the repository's root: docker build -f deploy/container/Dockerfile -t heliodaq .
ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${PYTHON_IMAGE} AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY daq daq
COPY drivers drivers
COPY config config
RUN python -m venv /opt/heliodaq && /opt/heliodaq/bin/pip install --no-cache-dir --compile .

FROM ${PYTHON_IMAGE}
# The daemon cannot write bytecode, and the base image has none for the standard library.
RUN python -m compileall -q -x '/(test|tests|site-packages)/' "$(python -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
 && useradd --uid 10001 --user-group --groups dialout --home-dir /data --shell /usr/sbin/nologin heliodaq \
 && install -d -o heliodaq -g heliodaq -m 0750 /data
COPY --from=build /opt/heliodaq /opt/heliodaq
COPY deploy/container/healthcheck.py /opt/heliodaq/
ENV PATH=/opt/heliodaq/bin:$PATH MPLCONFIGDIR=/tmp/matplotlib
USER 10001
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=15s --start-period=2m CMD ["python", "-I", "/opt/heliodaq/healthcheck.py", "/data"]
ENTRYPOINT ["daq"]
CMD ["run", "/etc/heliodaq/plant.yaml", "--data", "/data"]
