// Taking a sensor out of service, giving it a substitute, and bringing it back.
import { ask, lengthField } from "../../components/action.js";
import { may, post, useApi } from "../../lib/api.js";
import { scaleFor } from "../../lib/format.js";
import { useNews } from "../../lib/live.js";
import { DAY, HOUR } from "../../lib/time.js";
import { html } from "../../lib/ui.js";

export const useOverrides = () => useApi("sensors", {}, { refresh: useNews("sensor"), pause: 500 });

export function SensorButtons({ tag, unit, override }) {
  const { symbol, factor } = scaleFor(unit);
  const [path, lasting] = [(verb) => `sensors/${encodeURIComponent(tag)}/${verb}`, lengthField(30 * DAY, 8 * HOUR)];
  const actions = [
    !override && {
      verb: "Take out of service",
      about: `${tag} then counts as bad and raises no alarm. It returns to service by itself.`,
      comment: "Reason",
      fields: [lasting],
      path: path("remove"),
      done: `${tag} is out of service`,
    },
    override?.state !== "substituted" && may("engineer") && {
      verb: "Substitute",
      about: `A fixed value stands in for ${tag}. All that is computed from it is then uncertain.`,
      comment: "Reason",
      fields: [{ name: "value", label: "Value", hint: symbol, type: "number", step: "any", required: true }, lasting],
      send: (values) => post(path("substitute"), { ...values, value: values.value / factor }),
      done: `${tag} has a substitute`,
    },
    override && { verb: "Return to service", about: tag, path: path("restore"), done: `${tag} is back in service` },
  ];
  if (!may("operator")) return null;
  return actions.map((action) => action && html`<button type="button" key=${action.verb} class="acts" onClick=${() => ask({ ...action, title: action.verb })}>${action.verb}</button>`);
}
