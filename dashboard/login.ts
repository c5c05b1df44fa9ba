import { restoreTheme } from "./theme.ts";

restoreTheme();

// A fragment survives a redirect, so a link to one run still leads there after signing in.
document.querySelector("form")?.setAttribute("action", `login${location.hash}`);
