
// Quarto matches whole phrases. This matches word by word, and puts first what a reader most likely wants.
const plain = (text) => text.toLowerCase().replace(/^sf\./, "").replace(/[^a-z0-9]+/g, " ").trim();
const stems = (query) => plain(query).split(" ")
  .filter((word) => !["and", "the", "of", "et", "al"].includes(word))
  .map((word) => ` ${word.length > 3 ? word.replace(/s$/, "") : word}`);
const CHAPTER = /^papers\/\w+\/(derivation|simulated|pairwise|gibbs)\.html$/;
const MOST_RESULTS = 30;

function asEntry(doc, wanted) {
  if (!/guide\/entries\/.*#/.test(doc.href)) return 0;
  const others = doc.text.match(/Also sought as: (.*)\./)?.[1].split(",") ?? [];
  const names = [doc.section, doc.section.split(".").pop(), ...others].map(plain);
  return names.includes(wanted) ? 100 : 0;
}

function relevance(doc, query) {
  doc.plain ??= [doc.title, doc.section, doc.href.split(/\.html/)[0], doc.text].map((text) => ` ${plain(text)}`);
  const [title, section, path, text] = doc.plain;
  const words = stems(query);
  const has = (field) => words.filter((word) => field.includes(word)).length / words.length;
  const entry = asEntry(doc, plain(query));
  if (!entry && !(has(doc.plain.join("")) === 1)) return 0;
  const isChapter = CHAPTER.test(doc.href) && has(title + path) === 1;
  const isManual = /^(index|guide\/[a-z_]+)\.html/.test(doc.href) && !doc.href.includes("bibliography");
  const phrase = (section + text).includes(words.join(""));
  return 1000 * isChapter + entry + 5 * (has(title) > 0) + 4 * has(title) + 6 * has(section) + 2 * has(path) + 3 * phrase + 3 * isManual + 1;
}

function ranked(query, fuse) {
  const best = fuse._docs
    .map((item) => ({ item, score: relevance(item, query) }))
    .filter(({ score }) => score)
    .sort((first, second) => second.score - first.score);
  // Quarto would put a page as a whole before its own sections.
  return best.filter(({ item }) => !/guide\/entries\/[^#]*$/.test(item.href)).slice(0, MOST_RESULTS);
}
