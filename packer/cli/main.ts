#!/usr/bin/env node
import module from 'node:module';

// From its second run on, Node then needn't compile the command's code. Before version 22 it can't do that.
module.enableCompileCache?.();
await (await import('./start.ts')).start();
