"use strict";
// Text reaches the page only through textContent, so that a name can never become markup.

const DAY = 86400;
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });

function element(tag, text) {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

function describeTime(time) {
  if (data.start === null) return `day ${number(time / DAY)}`;
  const [date, clock] = new Date(Date.parse(data.start) + 1000 * time).toISOString().split("T");
  return `day ${number(time / DAY)} (${date} ${clock.slice(0, 5)})`;
}

function describeImbalance(moment) {
  if (moment.imbalance === undefined) return "Not measured yet";
  const earlier = moment.measured < moment.randomized;
  return moment.imbalance + (earlier ? ` as last measured, at ${number(moment.measured)} patients` : "");
}

function showSelection(refit) {
  if (refit === null) return byId("selection").replaceChildren("None yet");
  const names = data.selections[refit].map((name) => element("span", name));
  const title = `Refit ${refit}${data.readouts.includes(refit) ? ", on readouts" : ""}: `;
  byId("selection").replaceChildren(title, ...(names.length ? names : ["no covariate"]));
}

function veilAfter(reached, atEnd) {
  for (const frame of document.querySelectorAll(".frame")) {
    const { axis, start, end } = frame.dataset;
    frame.firstElementChild.hidden = atEnd;
    frame.firstElementChild.style.left = `${(100 * (reached[axis] - start)) / (end - start)}%`;
  }
}

function showDay() {
  const last = data.moments.at(-1).time;
  const time = Math.min(Math.round(byId("day").valueAsNumber * DAY), last);
  const moment = data.moments.findLast((each) => each.time <= time);
  byId("when").textContent = describeTime(time) + (moment.paused ? ", with randomization paused" : "");
  for (const tile of document.querySelectorAll("[data-count]")) {
    tile.textContent = number(moment[tile.dataset.count]);
  }
  byId("imbalance").textContent = describeImbalance(moment);
  if (byId("selection")) showSelection(moment.selection);
  veilAfter({ day: time / DAY, refit: moment.settled - 0.5 }, time === last);
}

function showPatient() {
  const place = byId("patient").selectedIndex;
  const { chances, draw, text } = data.decisions[place];
  byId("odds").hidden = chances === undefined;
  chances?.forEach((chance, arm) => {
    byId("coin").children[arm].style.width = `${100 * chance}%`;
    document.querySelector(`[data-chance="${arm}"]`).textContent = `${number(100 * chance)}%`;
  });
  byId("draw").style.left = `${100 * draw}%`;
  byId("explanation").replaceChildren(
    ...text.flatMap(([topic, words]) => [element("dt", topic), element("dd", words)]),
  );
  byId("previous").disabled = place === 0;
  byId("next").disabled = place === data.decisions.length - 1;
}

function stepPatient(by) {
  byId("patient").selectedIndex += by;
  showPatient();
}

byId("day").addEventListener("input", showDay);
showDay();
if (data.decisions.length) {
  byId("patient").addEventListener("change", showPatient);
  byId("previous").addEventListener("click", () => stepPatient(-1));
  byId("next").addEventListener("click", () => stepPatient(1));
  showPatient();
}
document.body.classList.add("live");
