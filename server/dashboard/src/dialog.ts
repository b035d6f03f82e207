// A question that must be answered before the page goes on.
import { h, showProblem } from "./dom";

/** Stays open while `act` fails, with the reason. Resolves to whether it was done. */
export function ask(
  title: string,
  verb: string,
  fields: (HTMLElement | false)[],
  act: () => Promise<unknown>,
): Promise<boolean> {
  const problem = h("p", { className: "bad message", role: "alert" });
  const yes = h("button", { className: "primary" }, verb);
  const no = h("button", { type: "button", onclick: () => dialog.close() }, "Close");
  const form = h(
    "form",
    {},
    h("h2", {}, title),
    h("div", { className: "row" }, ...fields),
    problem,
    h("div", { className: "buttons" }, yes, no),
  );
  const dialog = h("dialog", { ariaLabel: title }, form);
  // The second click of a double one was aimed at whatever opened this.
  dialog.addEventListener(
    "click",
    (event) => {
      if (event.detail < 2 || !(event.target instanceof HTMLButtonElement)) return;
      event.preventDefault();
      event.stopPropagation();
    },
    { capture: true },
  );
  form.oninput = () => showProblem(problem, "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    yes.disabled = true;
    try {
      await act();
      dialog.close("done");
    } catch (error) {
      showProblem(problem, error);
    } finally {
      yes.disabled = false;
    }
  };
  document.querySelector("main")?.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    };
  });
}
