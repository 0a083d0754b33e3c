// A button that copies the page's address, less the parameters in `data.without`.
export default function ({ data, parentElement }) {
  const button = parentElement.querySelector("button");
  button.onclick = async () => {
    const link = new URL(location.href);
    data.without.forEach((name) => link.searchParams.delete(name));
    if (await copied(link.href, button)) {
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy link"), 2000);
    } else {
      prompt("Your browser would not copy the link. Copy it from here.", link.href);
    }
  };
}

async function copied(text, button) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // A classroom's server is often plain HTTP, where browsers offer only the older way.
    const box = Object.assign(document.createElement("textarea"), { value: text });
    box.style.cssText = "position: fixed; opacity: 0";
    button.after(box);
    box.select();
    const done = document.execCommand("copy");
    box.remove();
    button.focus();
    return done;
  }
}
