// The page that `giveway view` writes.

import { byId, pageData, setText, showFacts } from "./dom.js";
import { duration, figure } from "./numbers.js";
import { Playback } from "./playback.js";
import { Stage } from "./stage.js";

/** With more robots than this, the routes begin hidden. */
const MOST_ROUTES = 60;

function showPlan() {
  const { floor, palette, goals, at, ...rest } = pageData();
  const plan = /** @type {import("./playback.js").Plan} */ (rest.plan);
  const { robots, stats } = plan;
  const stage = new Stage(floor, robots.length <= MOST_ROUTES);
  const playback = new Playback(stage, plan, (index) => ({ colour: palette[index % palette.length], goal: goals[index] }), at);
  stage.source = playback;

  const unsolved = robots.filter(({ status }) => status !== "planned").length;
  setText(byId("subtitle"), rest.summary, unsolved ? "bad" : "");
  /** @type {import("./dom.js").Fact[]} */
  const facts = [["Last arrival", duration(playback.end)]];
  if (stats.tasks_given) {
    facts.push(["Tasks done", `${figure(stats.tasks_done || 0)} of ${figure(stats.tasks_given)}`]);
    facts.push(["Tasks a minute", figure(stats.tasks_per_minute || 0, 1)]);
  } else if (stats.sum_of_arrivals) {
    facts.push(["Sum of arrivals", duration(stats.sum_of_arrivals)]);
    if (stats.lower_bound && !unsolved) {
      facts.push(["Over lower bound", `${figure((stats.sum_of_arrivals / stats.lower_bound - 1) * 100, 1)}%`]);
    }
  }
  if (stats.planning_seconds) facts.push(["Planned in", duration(stats.planning_seconds)]);
  if (stats.messages) facts.push(["Messages", figure(stats.messages)]);
  showFacts("figures", facts);
}

showPlan();
