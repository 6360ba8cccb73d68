// A search for a glossary term, its abbreviation or its first words lists that term's definition first.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined" || !Search._performSearch) return;
  const page = "book/glossary";
  const plain = (text) => text.toLowerCase().replace(/[^a-z0-9]+/g, " ").trim();

  // Zero for no match. A whole name beats its first words, and of those the shortest name wins.
  const closeness = (query, title) => {
    const names = title.split("(").map(plain);
    if (names.includes(query) || plain(title) === query) return 1;
    return names[0].startsWith(`${query} `) ? query.length / names[0].length : 0;
  };

  // An entry of the index points at an empty element, for which Sphinx has no summary and would throw an error.
  const summarise = Search.makeSearchSummary;
  Search.makeSearchSummary = (...given) => summarise(...given) ?? document.createTextNode("");

  const search = Search._performSearch;
  Search._performSearch = (query, ...rest) => {
    const { alltitles, docnames, filenames } = Search._index;
    const terms = [];
    for (const [title, places] of Object.entries(alltitles)) {
      const score = closeness(plain(query), title);
      for (const [file, anchor] of places) {
        if (score && anchor && docnames[file] === page) {
          terms.push([page, `Glossary > ${title}`, `#${anchor}`, null, score, filenames[file]]);
        }
      }
    }
    const others = search(query, ...rest).filter(
      ([name, , anchor]) => !terms.some((term) => term[0] === name && term[2] === anchor),
    );
    return [...others, ...terms.sort((a, b) => a[4] - b[4])]; // Sphinx shows the last result first
  };
});
