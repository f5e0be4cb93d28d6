// Building elements, and updating those on the page in place. Text is only ever set as text.

/** An element. `name` may carry classes, as in "p.muted.small". Children that are false or null are left out. */
export function h(name, attributes, ...children) {
  const [tag, ...classes] = name.split(".");
  const svg = tag === "svg" || tag === "path";
  const element = svg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  element.live = {};
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on") || ["value", "checked", "style"].includes(key)) element.live[key] = value;
    else if (key.startsWith("aria-")) element.setAttribute(key, value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  element.append(...shown(children));
  return Object.assign(element, element.live);
}

/** Make `parent` hold `children`, keeping the elements that it has, with their focus and scroll position. */
export function render(parent, ...children) {
  const present = [...parent.childNodes];
  const wanted = shown(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((node, place) => (present[place] ? update(present[place], node) : parent.append(node)));
  for (const node of present.slice(wanted.length)) node.remove();
}

const shown = (children) => children.flat(Infinity).filter((child) => child !== false && child != null);

function update(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.id !== fresh.id) return old.replaceWith(fresh);
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  const { live } = fresh;
  const typing = old === document.activeElement && old.type === "text" && old.live.value === live.value;
  for (const { name } of [...old.attributes]) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name !== "style" && old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  render(old, ...fresh.childNodes);
  for (const key of Object.keys(old.live)) if (key.startsWith("on") && !(key in live)) old[key] = null;
  for (const [key, value] of Object.entries(live)) if (!(typing && key === "value")) old[key] = value;
  old.live = live;
}
