import { render } from "preact";
import { restoreTheme } from "./theme.ts";

restoreTheme();
render(<h1>clujo</h1>, document.getElementById("app") ?? document.body);
