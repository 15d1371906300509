export interface Condition {
  readonly kind: string;
}
