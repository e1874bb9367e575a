import type { Component } from 'svelte';
import type { PageNode } from '../../shared/pages/tree.js';
import type { Components } from '../components.js';

/** Shows a page's `tree`. A component gets each slot as a snippet. */
export declare const Content: Component<{ tree: readonly PageNode[]; components?: Components }>;
