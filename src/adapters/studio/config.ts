/** What the server tells Studio's page. The front end in studio/ imports these types. */
export interface StudioConfig {
  readonly rulesOn: boolean;
  readonly viewAs: boolean;
  /** The setting `auth.rolesClaim`. */
  readonly rolesClaim: string;
  readonly explorer: boolean;
  readonly login?: Login;
}

/** The mutation behind the sign-in form. */
export interface Login {
  readonly mutation: string;
  /** `type` is as GraphQL writes it, such as `String!`. */
  readonly arguments: readonly { readonly name: string; readonly type: string }[];
  /** The inputs of the form. `path` is an argument's name, and then a field's if the argument is an input object. */
  readonly inputs: readonly { readonly path: readonly string[]; readonly type: string; readonly required: boolean }[];
  /** The field of the result that holds the token, unless the result is the token. */
  readonly tokenField?: string;
}
