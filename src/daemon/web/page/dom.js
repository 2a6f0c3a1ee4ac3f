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
