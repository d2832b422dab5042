/** The object with some of its methods replaced. The others keep their `this`, so it may be an instance of a class. */
export function replacing<Code extends object>(code: Code, methods: Partial<Code>): Code {
  return new Proxy({} as Code, {
    get(_, name): unknown {
      const member: unknown = Reflect.get(methods, name) ?? Reflect.get(code, name);
      return typeof member === 'function' ? member.bind(code) : member;
    },
  });
}
