// Places in a document, as lists of keys. A change makes a copy, so old documents serve for undo.

export const isTable = (value) => value?.constructor === Object;

export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

export const valueAt = (node, path) =>
  path.reduce((inner, key) => (inner && Object.hasOwn(inner, key) ? inner[key] : undefined), node);

export function withValue(node, [key, ...rest], value) {
  if (key === undefined) return value;
  const inner = withValue(valueAt(node, [key]), rest, value);
  if (Array.isArray(node) && /^\d+$/.test(key)) return Object.assign([...node], { [key]: inner });
  return { ...(isTable(node) ? node : {}), [key]: inner };
}

/** A table or list that this leaves empty goes too, unless it is an entry of a list. */
export function without(node, [key, ...rest]) {
  if (valueAt(node, [key, ...rest]) === undefined) return node;
  const inner = rest.length ? without(node[key], rest) : undefined;
  if (Array.isArray(node)) {
    return inner ? withValue(node, [key], inner) : node.filter((_, index) => index !== +key);
  }
  if (inner && Object.keys(inner).length) return { ...node, [key]: inner };
  return Object.fromEntries(Object.entries(node).filter(([name]) => name !== key));
}

export const isExample = (name) => name.startsWith("bundled:");

/** The last part of a file's name, without its suffix. */
export const stemOf = (name) => name.replace(/^.*[/:]/, "").replace(/\.toml$/i, "");

/** The folder in which a document's relative names are looked up, with its closing slash. */
export const folderOf = (name) => (isExample(name) ? "" : name.replace(/[^/]*$/, ""));

/** The file `name`, as the document `from` would refer to it. */
export const relativeName = (name, from) =>
  name.startsWith(folderOf(from))
    ? name.slice(folderOf(from).length)
    : folderOf(from).replace(/[^/]+/g, "..") + name;
