/**
 * What a command's help says that it accepts: numbers of arguments, flags, and a flag's choices. Descriptions and the
 * names of placeholders are left out, since they may change.
 */
export function acceptedBy(help: string): string[] {
  const places = /^Usage: .*/.exec(help)?.[0].match(/<.*?>|\[(?!options|command).*?\]/g) ?? [];
  const required = places.filter((place) => place.startsWith("<")).length;
  const counts = Array.from({ length: places.length - required + 1 }, (_, more) => `arguments: ${required + more}`);

  const options = /^Options:\n(.*?)(\n\n|$(?!\n))/ms.exec(help)?.[1].split(/\n(?= {2}-)/) ?? [];
  const flags = options.flatMap((option) => {
    const [, names, value] = /^ {2}((?:-\w, )?--[\w-]+)( <)?/.exec(option)!;
    const choices = /\(choices:(.*?)\)/s.exec(option)?.[1].match(/(?<=")[^", ]+(?=")/g) ?? [];
    return names
      .split(", ")
      .flatMap((name) => [value ? `${name} <value>` : name, ...choices.map((choice) => `${name} ${choice}`)]);
  });
  return [...counts, ...flags];
}
