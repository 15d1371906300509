import { useState } from "react";
import { queryClient } from "../api/queries";
import { config } from "../config";
import { LoginForm } from "./login-form";
import { session, setSession, subjectOf } from "./session";
import { TokenForm } from "./token-form";
import { ViewAsForm } from "./view-as-form";

const WAYS = [...(config.login ? ["Account"] : []), ...(config.viewAs ? ["View as"] : []), "Token"];

/** Offers each way to get a token that this server has. */
export function SignIn({ onDone }: { readonly onDone?: () => void }) {
  const [way, setWay] = useState(WAYS[0]);
  const onToken = (token: string) => {
    switchViewer(token);
    onDone?.();
  };
  return (
    <div className="stack">
      {WAYS.length > 1 && (
        <div className="segments" role="group" aria-label="How to sign in">
          {WAYS.map((one) => (
            <button key={one} type="button" aria-pressed={one === way} onClick={() => setWay(one)}>
              {one}
            </button>
          ))}
        </div>
      )}
      {way === "Account" && config.login && <LoginForm login={config.login} onToken={onToken} />}
      {way === "View as" && <ViewAsForm onToken={onToken} />}
      {way === "Token" && (
        <TokenForm
          submit="Use this token"
          obtain={(valueOf) =>
            valueOf("token")
              .trim()
              .replace(/^Bearer\s+/i, "")
          }
          onToken={onToken}
        >
          <label className="labelled">
            Access token
            <textarea name="token" className="code" required autoFocus spellCheck={false} rows={4} />
          </label>
          <p className="muted">
            Get one from your identity provider, or from <code>espalier token</code>. It is kept until this tab closes.
          </p>
        </TokenForm>
      )}
    </div>
  );
}

/** Another viewer must not see what the last one read. The same one keeps the screen, and any unsaved edits on it. */
export function switchViewer(token: string | null, anonymous = false): void {
  const before = session.get();
  const isSameViewer = token !== null && before.token !== null && subjectOf(token) === subjectOf(before.token);
  if (!isSameViewer) queryClient.clear();
  setSession({ token, anonymous });
  if (isSameViewer) void queryClient.invalidateQueries();
}
