// Finding and making elements. Whatever is put in one is text, never markup.

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function input(id) {
  return /** @type {HTMLInputElement} */ (element(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {(string | Node)[]} children
 */
export function make(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** An image element runs none of an SVG's scripts. @param {string} url */
export async function picture(url) {
  const image = Object.assign(new Image(), { src: url });
  await image.decode();
  return image;
}

/** Leaves the same text alone, so that a screen reader does not say it again. @param {string} id @param {string} text */
export function say(id, text) {
  if (element(id).textContent !== text) {
    element(id).textContent = text;
  }
}

/**
 * @template {Element} Made
 * @param {Made} made @param {string} names
 */
export function classed(made, names) {
  made.setAttribute("class", names);
  return made;
}

/**
 * Makes a list's items anew only when its outline has changed, since a click is lost if its item is replaced meanwhile.
 * @param {string} id @param {unknown} outline @param {() => HTMLElement[]} items
 */
export function listed(id, outline, items) {
  const list = element(id);
  if (list.dataset.outline !== JSON.stringify(outline)) {
    list.dataset.outline = JSON.stringify(outline);
    list.replaceChildren(...items());
  }
  return /** @type {HTMLElement[]} */ ([...list.children]);
}
