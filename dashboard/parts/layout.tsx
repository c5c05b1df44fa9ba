import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { outage } from "../api/poll.ts";
import type { ApiError } from "../api/request.ts";
import { links } from "../route.ts";
import { Icon, type IconName } from "./icon.tsx";

interface Parent {
  children?: ComponentChildren;
}

interface HeadingProps extends Parent {
  title: string;
  /** For the browser's tab, where it differs from the heading. */
  tab?: string;
  trail?: [label: string, href: string][];
  badges?: ComponentChildren;
  actions?: ComponentChildren;
}

export function Heading({ title, tab = title, trail, badges, actions, children }: HeadingProps): VNode {
  const lost = outage.use();
  useLayoutEffect(() => {
    document.title = `${lost ? "Not live · " : ""}${tab} · clujo`;
  }, [tab, lost]);
  return (
    <div class="heading">
      {trail && (
        <nav class="trail" aria-label="Breadcrumb">
          {trail.map(([label, href]) => (
            <span key={href}>
              <a href={href}>{label}</a>
              <Icon name="next" />
            </span>
          ))}
        </nav>
      )}
      <div class="heading-text">
        <div class="title">
          <h1>{title}</h1>
          {badges}
        </div>
        {children && <p class="muted">{children}</p>}
      </div>
      {actions}
    </div>
  );
}

export function Card({ title, note, children }: Parent & { title: string; note?: ComponentChildren }): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <h2>{title}</h2>
        <span class="muted">{note}</span>
      </div>
      {children}
    </section>
  );
}

export function Fact({ name, note, children }: Parent & { name: string; note?: ComponentChildren }): VNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd>
        {children}
        {note && <small>{note}</small>}
      </dd>
    </div>
  );
}

export function Empty({ icon, title, children }: Parent & { icon: IconName; title: string }): VNode {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      <p class="muted">{children}</p>
    </div>
  );
}

/** Stands in for data that has not come yet, or that the server says does not exist. */
export function Absent({ refusal }: { refusal?: Pick<ApiError, "message"> }): VNode {
  const lost = outage.use();
  if (!refusal && !lost) return <p class="loading muted">Loading…</p>;
  return (
    <div class="card">
      <Empty icon="question" title={refusal ? "Nothing to show" : "Waiting for an answer"}>
        {refusal
          ? [
              refusal.message,
              " ",
              <a key="all" href={links.jobs()}>
                See all jobs
              </a>,
            ]
          : "This view fills in as soon as there is one."}
      </Empty>
    </div>
  );
}
