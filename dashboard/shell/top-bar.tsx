import type { VNode } from "preact";
import { info } from "../api/info.ts";
import { outage } from "../api/poll.ts";
import { Icon } from "../parts/icon.tsx";
import { links, route } from "../route.ts";
import { signal } from "../signal.ts";
import { chooseTheme, currentTheme, systemIsDark } from "../theme.ts";

const themeChanges = signal({});
systemIsDark.addEventListener("change", () => themeChanges.set({}));

function ThemeSwitch(): VNode {
  themeChanges.use();
  const other = currentTheme() === "dark" ? "light" : "dark";
  const label = `Switch to the ${other} theme`;
  function toggle(): void {
    chooseTheme(other);
    themeChanges.set({});
  }
  return (
    <button type="button" class="tool" aria-label={label} title={label} onClick={toggle}>
      <Icon name={other === "dark" ? "moon" : "sun"} />
    </button>
  );
}

export function TopBar(): VNode {
  const server = info.use();
  const lost = outage.use();
  const onReplicas = route.use().view === "replicas";
  const mark = document.querySelector<HTMLLinkElement>("link[rel=icon]")?.href;
  return (
    <header class="top">
      <div class="wrap">
        <span class="brand">
          <img src={mark} alt="" width="24" height="24" />
          <span>clujo</span>
        </span>
        <nav class="sections" aria-label="Sections">
          <a href={links.jobs()} aria-current={!onReplicas}>
            Jobs
          </a>
          <a href={links.replicas()} aria-current={onReplicas}>
            Replicas
          </a>
        </nav>
        <div class="context">
          {server && (
            <span class="namespace">
              Namespace <bdi>{server.namespaces.join(", ")}</bdi>
            </span>
          )}
          {server?.readOnly && (
            <span class="status quiet">
              <Icon name="lock" />
              Read-only
            </span>
          )}
          {(server || lost) && <span class={lost ? "pulse bad" : "pulse good"}>{lost ? "Not live" : "Live"}</span>}
        </div>
        <div class="tools">
          <ThemeSwitch />
          {server?.login && (
            <form method="post" action="logout">
              <button type="submit" class="tool" aria-label="Sign out" title="Sign out">
                <Icon name="leave" />
              </button>
            </form>
          )}
        </div>
      </div>
    </header>
  );
}
