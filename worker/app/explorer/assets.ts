// The style and the script. Both are inline, and allowed by their hashes in the Content-Security-Policy.

export const STYLE = `
:root{color-scheme:light dark;--ink:#1c2128;--dim:#57606a;--paper:#fff;--panel:#f5f7f9;--line:#d5dbe1;--link:#0a58ca;--name:#7a3bb8;--text:#116329;--number:#a04100}
@media(prefers-color-scheme:dark){:root{--ink:#e4e9ee;--dim:#9aa5b1;--paper:#11151a;--panel:#1a2028;--line:#333c47;--link:#74b2ff;--name:#d0a8ff;--text:#85d996;--number:#ffab70}}
*{box-sizing:border-box}
body{max-width:62rem;margin:0 auto;padding:1.25rem 1rem 3rem;background:var(--paper);color:var(--ink);font:1rem/1.5 system-ui,sans-serif}
a{color:var(--link);text-decoration:none}a:hover,p a{text-decoration:underline}
:focus-visible{outline:2px solid var(--link);outline-offset:2px}
h1{margin:0;font-size:1.35rem;font-weight:600;overflow-wrap:anywhere}
h2{margin:1.75rem 0 .5rem;font-size:1rem}
nav h1 i{margin:0 .35em;color:var(--dim);font-style:normal;font-weight:400}
p{margin:.5rem 0;overflow-wrap:anywhere}.dim,em{color:var(--dim)}
form{display:flex;gap:.5rem;margin:.9rem 0}
input,button,select{min-height:2.5rem;padding:0 .8rem;border:1px solid var(--line);border-radius:6px;background:var(--paper);color:inherit;font:inherit}
input{flex:1;min-width:0}button{background:var(--panel);cursor:pointer}
pre,code,.preview{font:.85rem/1.5 ui-monospace,Menlo,Consolas,monospace}
pre{margin:0;padding:.6rem .8rem;border:1px solid var(--line);border-radius:6px;background:var(--panel);white-space:pre-wrap;overflow-wrap:anywhere}
.name{color:var(--name)}.text{color:var(--text);white-space:pre-wrap}.break{color:var(--dim)}.break::after{content:"\\A"}.number{color:var(--number)}
.copy{display:flex;gap:.5rem;align-items:start;margin:.5rem 0}.copy pre{flex:1;min-width:0}.copy button{width:5.2rem}
.json details{margin-left:-.8rem;padding-left:.8rem}
summary{position:relative;display:block;cursor:pointer}summary::-webkit-details-marker{display:none}
summary::before{content:"▸";position:absolute;left:-.1rem;color:var(--link)}[open]>summary::before{content:"▾"}
details:not([open])>summary [data-folded]::after{content:" " attr(data-folded);color:var(--dim)}
.fold summary{width:max-content;padding:0 .4rem 0 1rem;color:var(--link)}.fold summary::before{left:.1rem}
.fold summary::after{content:"Show all"}.fold[open] summary::after{content:"Fold"}
.long{display:block}.fold:not([open])+.long{cursor:pointer;display:-webkit-box;overflow:hidden;-webkit-box-orient:vertical;-webkit-line-clamp:3}
img.file{max-width:100%;border:1px solid var(--line);border-radius:6px}
ul{margin:0;padding:0;list-style:none}
ul.members{border-top:1px solid var(--line)}
ul.members a{display:flex;gap:1rem;align-items:baseline;padding:.45rem .5rem;border-bottom:1px solid var(--line);overflow-wrap:anywhere}
ul.members a:hover,tbody tr:hover>*{background:var(--panel);text-decoration:none}
li bdi{flex:none;min-width:5.5rem;max-width:100%}
span.preview,td{min-width:0;overflow:hidden;color:var(--dim);text-overflow:ellipsis;white-space:nowrap}
.wide{overflow-x:auto;background:linear-gradient(to left,var(--paper) 2rem,transparent) right/3rem 100% no-repeat local,linear-gradient(to left,var(--line),transparent) right/1.25rem 100% no-repeat}table{min-width:100%;border-spacing:0}
th,td{max-width:18rem;padding:.45rem .5rem;border-bottom:1px solid var(--line);text-align:left;white-space:nowrap}
thead th{overflow:hidden;font-size:.85rem;text-overflow:ellipsis}
tr>:first-child{position:sticky;left:0;background:var(--paper)}
tbody th{max-width:none;padding:0;font:1rem/1.5 system-ui,sans-serif}
tbody th a{display:block;width:max-content;min-width:100%;max-width:min(22rem,45vw);padding:.45rem .5rem;white-space:normal;overflow-wrap:anywhere}
.folders{display:grid;grid-template-columns:repeat(auto-fill,minmax(var(--column,14rem),1fr))}
.short{--column:5rem}.short bdi{min-width:0}
.paging{display:flex;flex-wrap:wrap;gap:0 1rem}.paging>*{padding:.6rem .25rem}
.results li{padding:.6rem 0;border-top:1px solid var(--line);overflow-wrap:anywhere}.results a{margin-right:.5rem;font-weight:600}.results p{margin:0}
.filters{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(10rem,45%),1fr));gap:.75rem}.filters>p{grid-column:1/-1}
fieldset{min-width:0;margin:0;padding:.3rem .6rem .6rem;border:1px solid var(--line);border-radius:6px}legend{max-width:100%;font-weight:600;overflow-wrap:anywhere}
.filters label{display:block;font-size:.85rem}.filters :is(input,select){width:100%}
.filters .choice{display:flex;gap:.4rem;align-items:center;min-height:1.5rem}.filters .choice input{flex:none;width:1rem;min-height:0;margin:0}
.choice bdi{flex:1;min-width:0;overflow:hidden;text-overflow:ellipsis;white-space:nowrap}
mark{background:none;color:inherit;font-weight:700}pre mark{background:#ffe066;color:#1c2128}
svg{display:block}.bar{width:100%;height:1.5rem;border-radius:6px}
.legend{display:flex;flex-wrap:wrap;gap:.25rem 1.25rem;margin:.5rem 0 1.25rem;font-size:.85rem}
.legend li{display:flex;gap:.4rem;align-items:center}
.metadata{fill:#8c959f}.dictionary{fill:#e0823d}.values{fill:#3b82d9}.index{fill:#a371f7}.pages{fill:#2da46a}.dead{fill:#cf4a4a}
@media(max-width:36rem){
main.top{display:flex;flex-direction:column}main.top>*{order:2}main.top>:is(.fields,.members,.wide,.paging){order:1}
.json{overflow-x:auto;white-space:pre}.long{white-space:pre-wrap}
ul.members:not(.folders) a{flex-direction:column;gap:0;align-items:stretch}
.copy{flex-direction:column;align-items:stretch}.copy button{align-self:end}
}
`;

/** A click on folded text opens it, and only its control folds it. Without a clipboard, as on plain HTTP, the buttons stay hidden and the lines can still be selected. */
export const SCRIPT = `
for (const text of document.querySelectorAll('.long')) text.onclick = () => { text.previousElementSibling.open = true; };
const note = document.querySelector('[data-match]');
if (note) {
  const [word, walker] = [note.dataset.match, document.createTreeWalker(note.nextElementSibling, NodeFilter.SHOW_TEXT)];
  for (let left = Number(note.dataset.before), node; left >= 0 && (node = walker.nextNode()); ) {
    const parts = node.data.split(word);
    if (left < parts.length - 1) {
      const [range, mark, at] = [new Range(), document.createElement('mark'), parts.slice(0, left + 1).join(word).length];
      range.setStart(node, at);
      range.setEnd(node, at + word.length);
      range.surroundContents(mark);
      mark.closest('.long')?.click();
      for (let fold = mark; (fold = fold.parentElement.closest('details')); ) fold.open = true;
      mark.scrollIntoView({ block: 'center' });
    }
    left -= parts.length - 1;
  }
}
if (navigator.clipboard) for (const button of document.querySelectorAll('.copy button')) {
  button.hidden = false;
  button.onclick = async () => {
    await navigator.clipboard.writeText(button.previousElementSibling.textContent);
    button.textContent = 'Copied';
    setTimeout(() => { button.textContent = 'Copy'; }, 1500);
  };
}
`;
