#!/usr/bin/env node
import { createRequire } from 'node:module';
import { type Bundled, compileBundle } from './command-bundle.ts';

const main: Bundled = compileBundle(import.meta.dirname).runInThisContext();
main(createRequire(import.meta.url), import.meta.url);
