// Unsaved work outlasts the tab and the editor: the browser keeps it, and a new link lets the older tabs in again.

/** @import {Draft, Sketch} from "./drawing.js" */
import { rememberToken } from "../api.js";

const links = new BroadcastChannel("throng edit");

/** Takes the token from the address, now and whenever a link is opened. @param {() => void} admitted is told of a later one */
export function followLinks(admitted) {
  const take = () => {
    const token = new URLSearchParams(location.hash.slice(1)).get("token");
    if (token) {
      rememberToken(token);
      links.postMessage(token);
      history.replaceState(null, "", location.pathname);
    }
  };
  links.addEventListener("message", ({ data }) => {
    rememberToken(String(data));
    admitted();
  });
  addEventListener("hashchange", () => {
    take();
    admitted();
  });
  take();
}

/** @param {Sketch} sketch */
function keyOf({ opened, drawing }) {
  return JSON.stringify([opened.file, drawing.floor]);
}

/** @param {Sketch} sketch */
export function keep(sketch) {
  const isNew = sketch.drawing.picture !== sketch.opened.saved.picture;
  // The browser may have no room for a plan, or none at all.
  for (const picture of [isNew ? sketch.images.get(sketch.drawing.picture)?.src : null, null]) {
    try {
      return localStorage.setItem(keyOf(sketch), JSON.stringify({ ...sketch.draft(), picture }));
    } catch {
      continue;
    }
  }
}

/** @param {Sketch} sketch */
export function forget(sketch) {
  localStorage.removeItem(keyOf(sketch));
}

/** @param {Sketch} sketch @returns {(Draft & {picture: string | null}) | null} */
export function kept(sketch) {
  return JSON.parse(localStorage.getItem(keyOf(sketch)) ?? "null");
}
