import { options, render } from "preact";
import { App } from "./shell/app.tsx";
import { restoreTheme } from "./theme.ts";

// A removed element loses the focus, in some browsers a moved one too, and rows move as jobs fail and recover.
options.debounceRendering = (update) =>
  queueMicrotask(() => {
    const focused = document.activeElement;
    update();
    if (!(focused instanceof HTMLElement) || focused === document.body || document.activeElement !== document.body)
      return;
    (focused.isConnected ? focused : document.querySelector("main"))?.focus({ preventScroll: true });
  });

restoreTheme();
render(<App />, document.getElementById("app") ?? document.body);
