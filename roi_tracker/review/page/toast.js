// A line over the picture that says what just happened.
const box = document.getElementById("toast");
let timer;

export function toast(text, tone = "good") {
  box.textContent = text;
  box.className = `note ${tone}`;
  clearTimeout(timer);
  timer = setTimeout(clearToast, tone === "good" ? 3000 : 9000);
}

export function clearToast() {
  box.textContent = box.className = "";
}
