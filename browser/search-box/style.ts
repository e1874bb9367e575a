// Pages restyle the box through the variables at the top, and through ::part().
export const STYLE = `
:host{display:block;position:relative;font:inherit;
--paper:var(--pds-background,light-dark(#fff,#171c23));--ink:var(--pds-text,light-dark(#1c2128,#e4e9ee));
--dim:var(--pds-dim,light-dark(#57606a,#a3adb8));--line:var(--pds-border,light-dark(#8c959f,#6e7781));
--accent:var(--pds-accent,light-dark(#0a58ca,#74b2ff));--radius:var(--pds-radius,8px)}
:host([hidden]),[hidden]{display:none}
*{box-sizing:border-box}
input{width:100%;min-height:44px;padding:0 .8em;border:1px solid var(--line);border-radius:var(--radius);background:var(--paper);color:var(--ink);font:inherit;font-size:max(1em,16px)}
input::placeholder{color:var(--dim)}
input:focus-visible{outline:2px solid var(--accent);outline-offset:-1px}
.panel{position:absolute;z-index:1000;top:calc(100% + 4px);left:0;width:max(100%,min(20rem,92vw));overflow:hidden;border:1px solid var(--line);border-radius:var(--radius);background:var(--paper);color:var(--ink);box-shadow:0 8px 24px #0003}
.list{max-height:min(60vh,32em);overflow-y:auto;overscroll-behavior:contain}
p{margin:0;padding:.5em .9em;color:var(--dim);font-size:.85em;overflow-wrap:anywhere}
a{display:block;min-height:44px;padding:.55em .9em;border-top:1px solid color-mix(in srgb,var(--line) 35%,transparent);color:inherit;text-decoration:none;overflow-wrap:anywhere}
a:hover,[aria-selected=true]{background:color-mix(in srgb,var(--accent) 12%,transparent)}
[aria-selected=true]{outline:2px solid var(--accent);outline-offset:-2px}
b,span{display:block;unicode-bidi:plaintext}b{color:var(--accent);font-weight:600}
span{color:var(--dim);font-size:.875em;line-height:1.4}
mark{background:none;color:var(--ink);font-weight:700}b mark{color:inherit;text-decoration:underline}
.spoken{position:absolute;width:1px;height:1px;overflow:hidden;clip-path:inset(50%)}
`;
