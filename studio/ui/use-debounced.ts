import { useEffect, useState } from "react";

const PAUSE_MS = 200;

/** Gives the value once it has stopped changing, as when someone pauses in typing. */
export function useDebounced<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [value]);
  return settled;
}
