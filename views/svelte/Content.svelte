<script>
import { attributesOf, componentFor, slotsOf } from '../components.js';

const { tree, components } = $props();
const SVG = 'http://www.w3.org/2000/svg';
</script>

{#snippet all(nodes, xmlns)}{#each nodes as node}{@render one(node, xmlns)}{/each}{/snippet}

{#snippet one(node, outer)}
  {#if typeof node === 'string'}{node}{:else}
    {@const own = componentFor(node, components)}
    {@const xmlns = node.tag === 'svg' ? SVG : outer}
    {#if own}{@render component(own, node.props, [...slotsOf(node), ...(node.children ? [['children', node.children]] : [])], xmlns)}
    {:else if node.html}{@html node.html}
    {:else if node.children}<svelte:element this={node.tag} {xmlns} {...attributesOf(node)}>{@render all(node.children, node.tag === 'foreignObject' ? undefined : xmlns)}</svelte:element>
    {:else}<svelte:element this={node.tag} {xmlns} {...attributesOf(node)} />
    {/if}
  {/if}
{/snippet}

<!-- A snippet can be made only in a template, so each slot takes one turn. -->
{#snippet component(Component, props, slots, xmlns)}
  {#if slots.length > 0}
    {#snippet slot()}{@render all(slots[0][1], xmlns)}{/snippet}
    {@render component(Component, { ...props, [slots[0][0]]: slot }, slots.slice(1), xmlns)}
  {:else}<Component {...props} />
  {/if}
{/snippet}

{@render all(tree)}
