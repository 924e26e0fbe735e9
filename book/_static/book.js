// What the theme lacks for phones, for print, and for pages opened from disk.
(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const WIDE = "article :is(pre, span.math, div.math mjx-container, div:has(> table))";

  // A box that is too narrow for its content says which way the rest lies.
  function cueScrolling() {
    const update = (box) => {
      // A formula in the text has an unseen copy for screen readers, which may be wider.
      const formula = box.matches("span") && box.querySelector("mjx-math");
      const hidden = (formula ? formula.offsetWidth : box.scrollWidth) - box.clientWidth;
      // Code may reach into its padding, which counts only while there is no cue.
      const slack = box.matches("pre:not([data-more])") ? 12 : 2;
      if (hidden > slack) {
        box.dataset.more = box.scrollLeft < hidden - 2 ? "scroll →" : "← scroll";
        box.tabIndex = 0;
      } else delete box.dataset.more;
    };
    const resized = new ResizeObserver((boxes) =>
      requestAnimationFrame(() => boxes.forEach(({ target }) => update(target))),
    );
    for (const box of all(WIDE)) {
      resized.observe(box);
      box.addEventListener("scroll", () => update(box), { passive: true });
    }
  }

  // On a phone, book.css stacks the rows of a table that holds sentences.
  function markProseTables() {
    for (const table of all("article table:has(thead):not(:has([colspan]))")) {
      const headings = table.tHead.rows[0].cells;
      const cells = [...table.querySelectorAll("tbody :is(td, th)")];
      if (!cells.some((cell) => cell.textContent.split(" ").length > 6)) continue;
      table.classList.add("nls-stacked");
      for (const cell of cells) {
        const { innerHTML } = headings[cell.cellIndex];
        if (!innerHTML || !cell.innerHTML || cell.querySelector("p:empty") || !cell.cellIndex) continue;
        cell.prepend(Object.assign(document.createElement("span"), { className: "nls-heading", innerHTML }));
      }
    }
  }

  // A browser would break 1e-6 at its hyphen.
  function bindNumbers() {
    for (const cell of all("article td > p")) {
      if (/^[\d.]+e-\d+$/.test(cell.textContent)) cell.classList.add("nls-unbroken");
    }
  }

  function showPlaceInContents() {
    const show = () => {
      const link = document.querySelector(".bd-docs-nav a.current");
      if (!link) return;
      const { top, bottom } = link.getBoundingClientRect();
      if (top < 0 || bottom > 0.9 * innerHeight) link.closest(".bd-sidebar-primary").scrollTop += top - innerHeight / 2;
    };
    show();
    document.querySelector("#pst-primary-sidebar-modal")?.addEventListener("toggle", show);
  }

  // A browser would begin a line with the comma that follows a formula.
  function bindPunctuation() {
    for (const math of all("article span.math")) {
      const text = math.nextSibling;
      const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[,.;:?)]+/);
      if (!marks) continue;
      text.splitText(marks[0].length);
      const pair = Object.assign(document.createElement("span"), { className: "nls-unbroken" });
      math.before(pair);
      pair.append(math, text);
    }
  }

  function enlargeFigures() {
    const dialog = document.body.appendChild(document.createElement("dialog"));
    dialog.className = "nls-enlarged";
    dialog.ariaLabel = "Enlarged figure";
    dialog.innerHTML = '<button type="button">Close</button><img alt="">';
    dialog.addEventListener("click", () => dialog.close());
    for (const image of all("article img:not(a img)")) {
      const open = (event) => {
        event.preventDefault();
        Object.assign(dialog.querySelector("img"), { src: image.src, alt: image.alt });
        dialog.showModal();
      };
      Object.assign(image, { tabIndex: 0, title: "Enlarge" });
      image.addEventListener("click", open);
      image.addEventListener("keydown", (event) => event.key === "Enter" && open(event));
    }
  }

  function closeDrawers() {
    for (const drawer of all("dialog[id$='sidebar-modal']")) {
      drawer.addEventListener("click", (event) => event.target.closest("a") && drawer.close());
    }
  }

  // From disk a browser would show the notebook as text. See tools/offline.py.
  function downloadSource() {
    const link = document.querySelector("a.btn-download-source-button");
    if (!link) return;
    link.download = link.pathname.split("/").pop();
    link.removeAttribute("target");
    if (location.protocol !== "file:") return;
    window.saveSource = (text) => {
      const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
      Object.assign(document.createElement("a"), { href, download: link.download }).click();
    };
    link.addEventListener("click", (event) => {
      event.preventDefault();
      document.head.appendChild(document.createElement("script")).src = `${link.href}.js`;
    });
  }

  // Paper is white and cannot be clicked or scrolled.
  let restore;
  addEventListener("beforeprint", () => {
    if (restore) return;
    const { dataset } = document.documentElement;
    const [theme, closed] = [dataset.theme, all("article details:not([open])")];
    dataset.theme = "light";
    closed.forEach((details) => (details.open = true));
    // With the width in ems, book.css can shrink a table or a formula to fit the page.
    const wide = all("article :is(table, div.math mjx-container)");
    wide.forEach((content) => content.classList.add("nls-narrowest"));
    const widths = wide.map((content) => {
      const box = content.closest("div");
      return [box, content.offsetWidth / parseFloat(getComputedStyle(box).fontSize)];
    });
    wide.forEach((content) => content.classList.remove("nls-narrowest"));
    widths.forEach(([box, ems]) => ems && box.style.setProperty("--ems", ems));
    restore = () => {
      dataset.theme = theme;
      closed.forEach((details) => (details.open = false));
    };
  });
  addEventListener("afterprint", () => {
    restore?.();
    restore = null;
  });

  document.addEventListener("DOMContentLoaded", () => {
    bindPunctuation();
    enlargeFigures();
    closeDrawers();
    downloadSource();
  });
  addEventListener("load", async () => {
    showPlaceInContents();
    await window.MathJax?.startup?.promise;
    markProseTables();
    bindNumbers();
    cueScrolling();
  });
})();
