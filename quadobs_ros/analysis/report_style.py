"""The look of the HTML report."""

STYLE = """
:root {
  color-scheme: light dark;
  --ink: #1c2127; --soft: #5c6570; --page: #f4f5f7; --card: #fff; --rule: #e2e5e9;
  --blue: #1f66b5; --red: #d6372f; --green: #1c9163; --amber: #c98200; --grey: #98a0aa;
}
@media (prefers-color-scheme: dark) {
  :root {
    --ink: #e6e9ed; --soft: #9fa8b3; --page: #14171b; --card: #1e2329; --rule: #323942;
    --blue: #62a8f5; --red: #ff7b6e; --green: #3fbf8b; --amber: #eab040; --grey: #6d7682;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0 auto; padding: 1.5rem 1rem 3rem; max-width: 76rem; overflow-wrap: anywhere;
  font: 15px/1.45 system-ui, sans-serif; color: var(--ink); background: var(--page);
}
h1 { font-size: 1.5rem; margin: 0; }
h2 { font-size: 1.1rem; margin: 0 0 .3rem; }
p { margin: .2rem 0 .8rem; color: var(--soft); }
section, .tile { background: var(--card); border: 1px solid var(--rule); border-radius: 8px; }
section { margin: 1rem 0; padding: 1rem; }
h3 { font-size: 1rem; margin: 1rem 0 0; }
.chapter { font-size: 1.3rem; margin: 2rem 0 .8rem; }
.verdict { border-left: 6px solid; }
.verdict p { margin: .2rem 0; font-size: 1.1rem; color: var(--ink); }
.tiles { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); }
.tile { padding: .7rem 1rem; color: var(--soft); }
.tile b { display: block; font-size: 1.4rem; color: var(--ink); white-space: nowrap; }
.pairs {
  display: grid; gap: .6rem 1.5rem;
  grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr));
}
ul { list-style: none; margin: 0; padding: 0; }
li { border-left: 4px solid; margin: .5rem 0; padding: .1rem .7rem; }
li span { color: var(--ink); }
li small { display: block; font-size: inherit; color: var(--soft); }
dl { display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .15rem 1rem; margin-top: 0; }
dt { color: var(--soft); }
dd { margin: 0; }
.config { columns: 21rem; font: 13px/1.7 ui-monospace, monospace; color: var(--soft); }
.config b { color: var(--ink); }

figure { margin: 0; break-inside: avoid; }
figcaption { display: flex; flex-wrap: wrap; gap: 0 1rem; font-size: .9rem; }
figcaption b { margin-right: auto; font-weight: 600; }
figcaption span, .axis, .plot span { color: var(--soft); font-size: .78rem; }
figcaption i {
  display: inline-block; width: .65rem; height: .65rem; margin-right: .3rem;
  border-radius: 2px; background: currentColor;
}
.plot { position: relative; height: 11rem; margin: 1.1rem .8rem 1.2rem 2.8rem; }
.strip { height: 1.6rem; }
.square { height: auto; aspect-ratio: 1; max-width: 24rem; }
.square + .axis { max-width: 24rem; }
.plot svg { display: block; width: 100%; height: 100%; border: 1px solid var(--rule); }
.plot span { position: absolute; white-space: nowrap; }
.plot .left { top: 100%; transform: translateX(-50%); }
.plot .bottom { right: 100%; padding-right: .35rem; transform: translateY(50%); }
.plot .flag { bottom: 100%; transform: translateX(-50%); font-weight: 600; color: var(--ink); }
.axis { text-align: center; margin-left: 2.3rem; }
path { fill: none; stroke: currentColor; vector-effect: non-scaling-stroke; }
.grid { color: var(--rule); }
.line { stroke-width: 1.4; stroke-linejoin: round; }
.wide { stroke-width: 3.5; opacity: .55; }
.mark { stroke-dasharray: 3 3; }
.scored { fill: var(--grey); stroke: none; opacity: .13; }
.dots { stroke-width: 3.5; stroke-linecap: round; opacity: .6; }
.area { fill: currentColor; stroke-width: .6; }
.blue, .note { color: var(--blue); }
.red, .error { color: var(--red); }
.amber, .warning { color: var(--amber); }
.green { color: var(--green); }
.grey { color: var(--grey); }
"""
