// What the browser keeps for this page: text in Web Storage, and files in IndexedDB under their digests.
// Storage may be full or refused. The page then works from memory, and says once that a reload would lose it.

import { notify } from "./dom.js";
import { kind } from "./form.js";

const UNUSED_FILE_MS = 7 * 24 * 3600 * 1000; // another tab's form may still hold a file that this one has dropped
const keyOf = (name) => `swarmeng.1.${kind}.${name}`;
let warned = false;

export function warnOfLoss() {
  if (!warned) notify("The browser's storage is full or refused, so a reload may lose this work.");
  warned = true;
}

// `area` is "localStorage" or "sessionStorage", by name, as even reading those properties may throw.
export function load(area, name) {
  try {
    return JSON.parse(window[area].getItem(keyOf(name)));
  } catch {
    return null;
  }
}

export function save(area, name, value) {
  try {
    window[area].setItem(keyOf(name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

// A tab's own value. A new tab starts with the latest of any tab.
export const loadForTab = (name) => load("sessionStorage", name) ?? load("localStorage", name);

export function saveForTab(name, value) {
  const saved = ["sessionStorage", "localStorage"].map((area) => save(area, name, value));
  if (saved.includes(false)) warnOfLoss();
}

export function watchOtherTabs(name, watcher) {
  addEventListener("storage", (event) => event.key === keyOf(name) && watcher());
}

const references = new WeakMap(); // File to the promise of its { name, digest }
const inMemory = new Map(); // digest to Blob
let database = null;

function openDatabase() {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(keyOf("files"));
    opening.onupgradeneeded = () => opening.result.createObjectStore("files");
    opening.onsuccess = () => resolve(opening.result);
    opening.onerror = opening.onblocked = () => reject(opening.error);
  });
}

async function transact(act) {
  const transaction = (await (database ??= openDatabase())).transaction("files", "readwrite");
  const request = act(transaction.objectStore("files"));
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => resolve(request.result);
    transaction.onabort = () => reject(transaction.error);
  });
}

async function store(file) {
  const content = await file.arrayBuffer();
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", content));
  const digest = Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
  inMemory.set(digest, new Blob([content]));
  transact((files) => files.put({ content, time: Date.now() }, digest)).catch(warnOfLoss);
  return { name: file.name, digest };
}

// Keeps a copy of a file, and gives its { name, digest }. The digest is null if it is too large or unreadable.
export function keepFile(file, maxBytes) {
  const unkept = { name: file.name, digest: null };
  if (file.size > maxBytes) return unkept;
  if (!references.has(file)) references.set(file, store(file).catch(() => unkept));
  return references.get(file);
}

// The File of a { name, digest }, or null if it is not kept.
export async function keptFile({ name, digest }) {
  const content = inMemory.get(digest) ?? (await transact((files) => files.get(digest)).catch(() => null))?.content;
  return content ? new File([content], name) : null;
}

// Deletes the old files whose digests occur nowhere in `inUse`.
export function forgetFiles(inUse) {
  const text = JSON.stringify(inUse);
  const sweep = (files) => {
    const listing = files.getAllKeys();
    listing.onsuccess = () => {
      for (const digest of listing.result.filter((each) => !text.includes(each))) {
        files.get(digest).onsuccess = ({ target }) => Date.now() - target.result.time > UNUSED_FILE_MS && files.delete(digest);
      }
    };
    return listing;
  };
  transact(sweep).catch(() => {});
}
