
// The entries whose name or other words hold the query come before whatever else was found.
function entriesFirst(query, fuse, found) {
  const plain = (text) => text.toLowerCase().replace(/^sf\./, "").replace(/[^a-z0-9]+/g, " ").trim();
  const wanted = plain(query);
  const closeness = (doc) => {
    const others = doc.text.match(/Also sought as: (.*)\./)?.[1].split(",") ?? [];
    const names = [doc.section, doc.section.split(".").pop(), ...others].map(plain);
    if (names.includes(wanted)) return 2;
    return wanted.length > 2 && names.some((name) => ` ${name}`.includes(` ${wanted}`)) ? 1 : 0;
  };
  const entries = fuse._docs
    .filter((doc) => doc.href.includes("guide/entries.html#") && closeness(doc))
    .sort((first, second) => closeness(second) - closeness(first));
  // Quarto would put the page as a whole before its own sections.
  const others = found.filter(({ item }) => !entries.length || !item.href.includes("guide/entries.html"));
  return [...entries.map((item) => ({ item })), ...others];
}
