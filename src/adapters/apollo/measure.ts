import { closingQuote } from "../../core/common/json";

/** Counts that predict what parsing a text would cost. */
interface TextSize {
  /** Names, values, punctuation, comments and line breaks. */
  readonly tokens: number;
  /** Objects, lists and selection sets. */
  readonly containers: number;
  /** The items of all lists in a JSON text, plus one for each empty object or list. */
  readonly items: number;
  /** The deepest brackets outside parentheses: a document's selections, or all of a JSON text. */
  readonly nesting: number;
  /** The deepest brackets inside parentheses: a document's input values. */
  readonly argumentNesting: number;
}

/**
 * Scans GraphQL or JSON, whose strings and brackets are alike, without building a tree. The counts are meaningless for
 * the text after a syntax error, which no parser reaches.
 */
export function measure(text: string): TextSize {
  let tokens = 0;
  let containers = 0;
  let items = 0;
  let nesting = 0;
  let argumentNesting = 0;
  let level = 0;
  let argumentLevel = 0;
  let parentheses = 0;

  for (let at = 0; at < text.length; at++) {
    switch (text[at]) {
      case " ":
      case "\t":
        continue;
      // An opening bracket or a comma starts an item, unless a colon shows that it started an object's member.
      case ",":
        items++;
        continue;
      case ":":
        items--;
        break;
      case "{":
      case "[":
        containers++;
        items++;
        if (parentheses > 0) argumentNesting = Math.max(argumentNesting, ++argumentLevel);
        else nesting = Math.max(nesting, ++level);
        break;
      case "}":
      case "]":
        if (parentheses > 0) argumentLevel--;
        else level--;
        break;
      case "(":
        parentheses++;
        break;
      case ")":
        parentheses--;
        break;
      case "#":
        while (at + 1 < text.length && !isLineBreak(text[at + 1])) at++;
        break;
      case '"':
        if (!text.startsWith('"""', at)) {
          at = closingQuote(text, at);
          if (at < 0) at = text.length;
          break;
        }
        for (at += 3; at < text.length && !text.startsWith('"""', at); at++) {
          if (text.startsWith('\\"""', at)) at += 3;
          else if (isLineBreak(text[at])) tokens++;
        }
        at += 2;
        break;
      default:
        if (isWordPart(text.charCodeAt(at))) while (isWordPart(text.charCodeAt(at + 1))) at++;
    }
    tokens++;
  }
  return { tokens, containers, items, nesting, argumentNesting };
}

function isLineBreak(character: string | undefined): boolean {
  return character === "\n" || character === "\r";
}

function isWordPart(code: number): boolean {
  const letter = code | 0x20;
  return (letter >= 0x61 && letter <= 0x7a) || (code >= 0x30 && code <= 0x39) || code === 0x5f;
}
