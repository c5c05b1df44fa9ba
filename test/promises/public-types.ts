import ts from "typescript";

type Bindings = Map<ts.Declaration, string>;

const indent = (text: string) => text.replace(/^/gm, "  ");
const block = (lines: string[]) => (lines.length > 0 ? `{\n${indent(lines.join("\n"))}\n}` : "{}");
const isShape = (node: ts.Node) => ts.isInterfaceDeclaration(node) || ts.isClassDeclaration(node);

/** Brackets a type that is written out inside another, where it would otherwise fall apart. */
function grouped(text: string, { parent }: ts.Node): string {
  if (!/TypeOperator|(Array|IndexedAccess|Union|Intersection|Conditional)Type/.test(ts.SyntaxKind[parent.kind]))
    return text;
  let outer = text;
  for (let before = ""; before !== outer; outer = outer.replace(/[({[][^()[\]{}]*[)}\]]/g, "")) before = outer;
  return /[|&?]|=>|keyof|readonly/.test(outer) ? `(${text})` : text;
}

/** Private members, those under a symbol of ours, and the constructors of runners, which only `build()` can call. */
function isHidden(member: ts.NamedDeclaration): boolean {
  if (ts.isConstructorDeclaration(member)) return member.parameters[0]?.name.getText() === "graph";
  const name = member.name?.getText() ?? "";
  const isPrivate = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private;
  return name.startsWith("#") || /^\[(?!Symbol\.)/.test(name) || (!!isPrivate && !!name);
}

/**
 * What a user can reach from each entry's declaration file, as text. A type that no entry exports is written out where
 * it is used, and members are sorted, so renaming or moving such a type changes nothing.
 */
export function publicTypes(entries: Record<string, string>): string {
  const options = { module: ts.ModuleKind.NodeNext, types: [], noLib: true };
  const program = ts.createProgram(Object.values(entries), options);
  const checker = program.getTypeChecker();
  const resolve = (symbol?: ts.Symbol) =>
    symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const exportsOf = (file: string) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!)
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  const names = new Map(Object.values(entries).flatMap((file) => exportsOf(file).map((s) => [resolve(s), s.name])));
  const open: ts.Node[] = [];

  function reference(name: ts.Node, args: readonly ts.TypeNode[] = [], bound: Bindings): string {
    const symbol = resolve(checker.getSymbolAtLocation(name));
    const target = symbol?.declarations?.[0];
    const given = args.map((arg) => print(arg, bound));
    if (target && bound.has(target)) return bound.get(target)!;
    const isOurs = target && !/[\\/]node_modules[\\/]/.test(target.getSourceFile().fileName);
    if (
      names.has(symbol) ||
      !isOurs ||
      !(isShape(target) || ts.isTypeAliasDeclaration(target) || ts.isVariableDeclaration(target))
    ) {
      return (names.get(symbol) ?? name.getText()) + (given.length > 0 ? `<${given.join(", ")}>` : "");
    }
    if (ts.isVariableDeclaration(target)) return print(target.type ?? target.initializer!, bound);
    if (open.includes(target)) return "(itself)";
    const inner: Bindings = new Map();
    target.typeParameters?.forEach((each, index) => void inner.set(each, given[index] ?? print(each.default!, inner)));
    open.push(target);
    const text = body(target, inner);
    open.pop();
    return text;
  }

  function members(list: readonly ts.NamedDeclaration[], bound: Bindings): string {
    const key = (member: ts.NamedDeclaration) => member.name?.getText() ?? "";
    const shown = list.filter((member) => !isHidden(member)).sort((a, b) => +(key(a) > key(b)) - +(key(a) < key(b)));
    return block(shown.map((member) => print(member, bound).replace(/[;,]$/, "")));
  }

  function body(
    node: ts.InterfaceDeclaration | ts.ClassDeclaration | ts.TypeAliasDeclaration,
    bound: Bindings,
  ): string {
    if (ts.isTypeAliasDeclaration(node)) return print(node.type, bound);
    const bases = node.heritageClauses?.filter((clause) => clause.token === ts.SyntaxKind.ExtendsKeyword) ?? [];
    const inherited = bases.flatMap((clause) => clause.types.map((type) => print(type, bound)));
    return [...inherited, members(node.members, bound)].join(" & ");
  }

  function print(node: ts.Node, bound: Bindings): string {
    if (ts.isTypeReferenceNode(node)) return grouped(reference(node.typeName, node.typeArguments, bound), node);
    if (ts.isExpressionWithTypeArguments(node)) return reference(node.expression, node.typeArguments, bound);
    if (ts.isTypeQueryNode(node)) return `typeof ${reference(node.exprName, node.typeArguments, bound)}`;
    if (ts.isTypeLiteralNode(node)) return members(node.members, bound);
    if (ts.isLiteralExpression(node)) return node.getText();
    const source = node.getSourceFile().text;
    let at = node.getStart();
    const gapTo = (end: number) =>
      source
        .slice(at, end)
        .replace(/\/\*[\s\S]*?\*\/|\/\/.*/g, "")
        .replace(/\s+/g, " ");
    let text = "";
    node.forEachChild((child) => {
      text += gapTo(child.getStart()) + print(child, bound);
      at = child.end;
    });
    return text + gapTo(node.end);
  }

  function declare(symbol: ts.Symbol): string[] {
    const isTypeOnly = symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
    return resolve(symbol)!.declarations!.map((node) => {
      if (!isShape(node) && !ts.isTypeAliasDeclaration(node)) return print(node, new Map()).replace(/^declare /, "");
      const kind = ts.isClassDeclaration(node) && !isTypeOnly ? "class" : "type";
      const parameters = node.typeParameters?.map((each) => print(each, new Map())).join(", ");
      return `${kind} ${symbol.name}${parameters ? `<${parameters}>` : ""} = ${body(node, new Map())}`;
    });
  }

  return Object.entries(entries)
    .map(([entry, file]) => `# ${entry}\n\n${exportsOf(file).flatMap(declare).join("\n\n")}\n`)
    .join("\n");
}
