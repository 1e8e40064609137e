// What the parts of a page share. A part reads these values and watches them; it never calls another part.

const watchers = {};

export const bench = {
  // The finished run on show, as { id, kind, state, message, headline, warnings, files, label }, or null.
  shown: null,
  // The pinned runs, each like `shown`. A part may set this, to pin or unpin.
  pinned: [],
  // Whether the form has been edited since the run on show.
  stale: false,
  // Whether what is on show has been moved by hand, so that the run's verdict does not cover it.
  unchecked: false,
  // What the page says in place of a verdict, as { state, text, detail }: a run under way, or why it has no result.
  activity: null,

  set(name, value) {
    this[name] = value;
    for (const watcher of watchers[name] ?? []) watcher(this[name]); // a watcher may set it again
  },

  // Calls `watcher` with the value now, and after each change.
  watch(name, watcher) {
    (watchers[name] ??= []).push(watcher);
    watcher(this[name]);
  },

  // async (changes, label): solves and checks the run on show again, with new values for some dotted
  // scenario keys (null removes one), and shows that run. The form stays as it is.
  // Gives the run, or null if it has no result (the page says why) or a later call has superseded it.
  // Set by runs.js.
  runVariant: null,
};

// The JSON of a reply. A refusal throws its list of { key, file, message }, with its `status`.
export async function request(address, options) {
  const response = await fetch(address, options);
  const body = response.status === 204 ? {} : await response.json();
  if (!response.ok) throw Object.assign(body.errors, { status: response.status });
  return body;
}

export const post = (address, content) =>
  request(address, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) });
