// Text and numbers as the tuner shows them.

// Leaves the page alone if the text is there already, so that a screen reader does not repeat it.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export const significant = (value, digits) => Number(value.toPrecision(digits));
