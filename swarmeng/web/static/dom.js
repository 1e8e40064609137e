// Making and finding elements. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function button(attributes, act, ...children) {
  const made = element("button", { type: "button", class: "quiet", ...attributes }, ...children);
  made.addEventListener("click", act);
  return made;
}

// A line beside the Run button, with a button for `action` ({ text, act }) if there is one. "" removes it.
export function notify(text, action) {
  const notice = byId("notice");
  notice.replaceChildren(text);
  if (action) notice.append(" ", button({}, action.act, action.text));
  notice.hidden = !text;
}
