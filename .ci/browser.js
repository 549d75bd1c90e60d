// Uses the page of runtime/tests/reports/traces.rs as a reader would, and leaves a verdict in its title.
"use strict";

function check(condition, what) {
  if (!condition) throw new Error(what);
}

// Whether a chart has a pixel of one of the page's colours.
function shows(chart, name) {
  const wanted = colour(name).match(/\w\w/g).map(pair => parseInt(pair, 16));
  const pixels = chart.pen.getImageData(0, 0, chart.canvas.width, chart.canvas.height).data;
  return pixels.some((_, at) => at % 4 === 0 && wanted.every((value, n) => Math.abs(pixels[at + n] - value) < 40));
}

function send(chart, type, x, y) {
  const { left, top } = chart.canvas.getBoundingClientRect();
  chart.canvas.dispatchEvent(new PointerEvent(type, { clientX: left + x, clientY: top + y }));
}

function drag(chart, from, to) {
  send(chart, "pointerdown", from, 10);
  send(chart, "pointermove", to, 10);
  send(chart, "pointerup", to, 10);
}

function test() {
  const sections = [...document.querySelectorAll("section")];
  const titles = sections.map(section => section.querySelector("h2").textContent);
  const [iChain, iApart, iChurn, iGossip] = ["chain ", "apart ", "churn ", "Gossip "]
    .map(name => titles.findIndex(title => title.includes(name)));
  check(titles.length === 4 && Math.min(iChain, iApart, iChurn, iGossip) === 0, `the sections are ${titles}`);
  const [chain, apart, churn, gossip] = [iChain, iApart, iChurn, iGossip].map(n => charts[n]);
  const findings = [...header.querySelectorAll("h3")].map(heading => heading.textContent);
  check(titles.every((title, n) => findings[n].startsWith(title.split(" ")[0])), "the summary has another order");
  check(header.textContent.includes("each iteration needs the one before"), "the page does not open with advice");
  charts.forEach(([workers, gvt, spaceTime], n) => {
    check(workers.targets.length > 0, `${titles[n]} shows no work`);
    check(shows(gvt, "write"), `${titles[n]} shows no GVT`);
    check(shows(spaceTime, "write") || shows(spaceTime, "violation"), `${titles[n]} shows no space-time`);
  });
  check(shows(chain[2], "violation") && shows(gossip[2], "violation"), "violations are not marked");
  check(!shows(apart[2], "violation"), "independent iterations have violations");
  check(!sections[iChain].querySelector(".cut"), "a whole trace is said to be cut");
  check(sections[iApart].querySelector(".cut").textContent.startsWith("This trace was cut"), "a cut is not mentioned");

  const marks = churn[2].targets.map(mark => {
    send(churn[2], "pointermove", mark.x + 4, mark.y + 4);
    return tip.hidden ? "" : tip.textContent + tip.children.length;
  });
  check(marks.some(text => /^table: key "<\/script><img src=x .*0$/.test(text)), "a key is not shown as text");
  check(document.images.length === 0, "a key became markup");

  // However busy the machine was, one span fills the chart after enough zooming.
  const [workers, gvt] = chain, whole = workers.zoom.whole;
  for (const [name, matches] of [["committed", span => span[4] > 0], ["wasted", span => span[5] > 0]]) {
    const [, , start, end] = data.tracks[iChain].spans.find(span => span[0] === TASK && matches(span));
    workers.zoom.set([start - 1, end + 1]);
    check(shows(workers, name), `${name} work is not drawn`);
  }
  send(gvt, "dblclick", 300, 10);
  check(workers.zoom.range === whole, "a double click does not zoom out");
  drag(workers, workers.left + workers.width / 4, workers.left + workers.width / 2);
  const share = (gvt.zoom.range[1] - gvt.zoom.range[0]) / (whole[1] - whole[0]);
  check(Math.abs(share - 0.25) < 0.01, "a drag does not zoom both charts");

  check(document.documentElement.scrollWidth <= innerWidth, "the page is wider than the window");
  check(performance.getEntriesByType("resource").length === 0, "the page loads other files");
}

try {
  test();
  document.title = "passed";
} catch (error) {
  document.title = `failed: ${error.message}`;
}
