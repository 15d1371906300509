import { CornerDownRight, Eye, ListTree, type LucideIcon, SquareTerminal, Table2, Workflow } from "lucide-react";
import { useEffect, useRef } from "react";
import { Link, useLocation } from "wouter";
import { config } from "../config";
import { type Entity, useModel } from "../model/model";
import { ViewerMenu } from "../session/viewer-menu";
import { Jump } from "./jump";
import { Logo } from "./logo";
import { ThemeMenu } from "./theme-menu";

export function Sidebar() {
  const { entities } = useModel();
  const listed = entities.filter(({ base }) => !base).flatMap((entity) => [entity, ...entity.variants]);
  return (
    <nav className="sidebar" aria-label="Studio">
      <div className="brand">
        <Logo /> Espalier <span className="muted">Studio</span>
      </div>
      <Jump />
      <SidebarLink to="/model" icon={Workflow} label="Model" />
      {config.explorer && (
        <a className="place" href="explorer" target="_blank" rel="noreferrer">
          <SquareTerminal aria-hidden /> Explorer
        </a>
      )}
      <h2>Tables</h2>
      <ul>
        {listed.map((entity) => (
          <li key={entity.name} className={entity.base && "variant"}>
            <SidebarLink to={`/data/${entity.name}`} icon={iconOf(entity)} label={entity.label} />
          </li>
        ))}
      </ul>
      <div className="sidebar-foot">
        <ViewerMenu />
        <ThemeMenu />
      </div>
    </nav>
  );
}

function iconOf({ base, tree, operations }: Entity): LucideIcon {
  if (base) return CornerDownRight;
  if (tree) return ListTree;
  return (operations.create ?? operations.update ?? operations.delete) ? Table2 : Eye;
}

function SidebarLink({
  to,
  icon: Icon,
  label,
}: {
  readonly to: string;
  readonly icon: LucideIcon;
  readonly label: string;
}) {
  const [path] = useLocation();
  const isCurrent = `${path}/`.startsWith(`${to}/`);
  const link = useRef<HTMLAnchorElement>(null);
  useEffect(() => {
    const list = link.current?.closest("ul");
    // scrollIntoView would also move the point where Tab starts.
    if (!isCurrent || !list || !link.current) return;
    const offset = link.current.offsetTop - list.offsetTop - list.scrollTop;
    if (offset < 0 || offset + link.current.offsetHeight > list.clientHeight)
      list.scrollBy(0, offset - list.clientHeight / 2);
  }, [isCurrent]);
  return (
    <Link ref={link} className="place" href={to} aria-current={isCurrent ? "page" : undefined}>
      <Icon aria-hidden />
      <span className="clip">{label}</span>
    </Link>
  );
}
