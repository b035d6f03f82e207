// Shows the page that the address names.
import { showComposer } from "./pages/compose";
import { showJob } from "./pages/job";
import { showList } from "./pages/list";
import { offerSignOut } from "./token";

const main = document.querySelector("main") as HTMLElement;
let leaving = new AbortController();

function route(): void {
  leaving.abort();
  leaving = new AbortController();
  main.replaceChildren();
  const [, page, id] = location.hash.split("/");
  if (page === "new") showComposer(main, leaving.signal);
  else if (page === "jobs" && id) showJob(id, main, leaving.signal);
  else showList(main, leaving.signal);
}

addEventListener("hashchange", () => {
  route();
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
});
offerSignOut();
route();
