// The user's token, for a server that needs one. The browser keeps it until the user signs out.
import { h, labelled } from "./dom";

const KEY = "motes token";

export function authorization(): Record<string, string> {
  const token = localStorage.getItem(KEY);
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** Tells one token from another, without giving it away. */
export const ownerMark = (): string => localStorage.getItem(KEY)?.slice(-6) ?? "";

/** Puts a form in place of the page. */
export function askForToken(): void {
  const main = document.querySelector("main") as HTMLElement;
  if (document.getElementById("token")) return;
  const known = localStorage.getItem(KEY) !== null;
  localStorage.removeItem(KEY);
  document.getElementById("sign-out")?.remove();
  const field = h("input", { id: "token", type: "password", required: true, size: 40 });
  field.pattern = "\\s*[!-~]+\\s*";
  const submit = h("button", { className: "primary" }, "Sign in");
  const form = h("form", { className: "row" }, labelled("Token", field), submit);
  form.onsubmit = (event) => {
    event.preventDefault();
    localStorage.setItem(KEY, field.value.trim());
    location.reload();
  };
  const cause = known ? "This server does not know that token." : "This server needs a token.";
  main.hidden = true;
  main.after(
    h(
      "main",
      {},
      h("h1", {}, "Sign in"),
      h("p", {}, `${cause} Its operator gives them out.`),
      form,
    ),
  );
  field.focus();
}

export function offerSignOut(): void {
  if (localStorage.getItem(KEY) === null) return;
  const onclick = (): void => {
    localStorage.removeItem(KEY);
    sessionStorage.clear();
    history.replaceState(null, "", "#/");
    location.reload();
  };
  document.querySelector("header")?.append(h("button", { id: "sign-out", onclick }, "Sign out"));
}
