"use strict";
const player = document.getElementById("player");
const video = player.querySelector("video");
// The page counts time as the source does; the video counts from its own first frame.
const start = Number(video.dataset.start);
const length = Number(video.dataset.end) - start;
const visiblePlayheads = new Set();
let screenInView = true;

function seek(seconds) {
  video.currentTime = Math.min(Math.max(seconds, 0), length);
  player.classList.toggle("docked", !screenInView && !video.error);
  drawPlayheads();
}

function drawPlayheads() {
  const left = `${Math.min(100, (100 * video.currentTime) / length)}%`;
  for (const playhead of visiblePlayheads) playhead.style.left = left;
}

function followPlayback() {
  drawPlayheads();
  if (!video.paused) requestAnimationFrame(followPlayback);
}

function explainFailure() {
  document.getElementById("unplayable").hidden = false;
}

const plotWatcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    visiblePlayheads[isIntersecting ? "add" : "delete"](target.lastElementChild);
  }
  drawPlayheads();
});
for (const plot of document.querySelectorAll(".seek")) {
  plot.appendChild(document.createElement("div")).className = "playhead";
  plotWatcher.observe(plot);
  plot.addEventListener("click", (event) => {
    const box = plot.getBoundingClientRect();
    seek((length * (event.clientX - box.left)) / box.width);
  });
}
for (const moment of document.querySelectorAll(".moment")) {
  moment.addEventListener("click", () => {
    video.pause();
    seek(Number(moment.dataset.time) - start);
  });
}
for (const link of document.querySelectorAll('a[href^="#region-"]')) {
  link.addEventListener("click", () => (document.querySelector(link.hash).open = true));
}

// A click far down the page brings the video along in a corner, until its own place is in view again.
new IntersectionObserver(
  (entries) => {
    screenInView = entries.at(-1).intersectionRatio >= 0.4;
    if (screenInView) player.classList.remove("docked");
  },
  { threshold: 0.4 },
).observe(player.parentElement);
player.querySelector("button").addEventListener("click", () => player.classList.remove("docked"));

video.addEventListener("play", followPlayback);
video.addEventListener("timeupdate", drawPlayheads);
video.addEventListener("error", explainFailure);
if (video.error) explainFailure();
