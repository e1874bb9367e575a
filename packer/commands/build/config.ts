// The types of pds.config, and `defineConfig`, which only gives a config those types.

import type { PageIn } from '../../../shared/reader/stored-type.ts';
import type { FieldName } from '../../field-names.ts';
import type { PackInput } from '../../inputs/read-all.ts';
import type { Entry, TransformContext, Transformed } from '../../inputs/refine/options.ts';
import type { JobOptions } from '../../job.ts';
import type { PackOptions } from '../pack/options.ts';

import type { PublishOptions } from './publish-option.ts';

type Paths = string | readonly string[];

export interface ArchiveConfig
  extends Omit<PackOptions, 'assets' | 'transform' | 'reuse' | keyof JobOptions> {
  /** Folders and files, from the config's folder. Or a function that gives entries or, with `key`, records. */
  input: Paths | (() => Exclude<PackInput, Paths> | Promise<Exclude<PackInput, Paths>>);
  /** Further files and folders that `input` or `transform` reads, for a dev server to watch. */
  watch?: Paths;
  /** Keep the archive in a bucket, which `pds publish` fills and its module reads. */
  publish?: PublishOptions;
  /** Write one whole archive to this file, in place of a module to import. */
  output?: string;
  /** Runs on each entry after the schema. It gives an entry, several, or undefined to leave this one out. */
  transform?(entry: Entry<never>, context: TransformContext): Transformed | Promise<Transformed>;
  /** Fields that hold the key of a record, or several, each with the name of that record's archive. */
  references?: Readonly<Record<string, FieldName>>;
}

export interface Config {
  /** Each becomes the module `.pds/NAME.js`. */
  archives: Record<string, ArchiveConfig>;
  /** The folder of static assets, which gets a large archive's files. A framework's plugin sets it by itself. */
  assets?: string;
}

/** Each archive's transform takes what that archive's schema and its options for pages make. */
type Checked<Archives> = {
  archives: {
    [Name in keyof Archives]: {
      [Option in keyof Archives[Name]]: Option extends 'transform' ? unknown : Archives[Name][Option];
    } & {
      transform?(entry: Entry<PageIn<Archives[Name]>>, context: TransformContext): unknown;
    };
  };
};

/** A generic argument may have any further members, so this refuses those that are no options. */
type KnownOptions<Given extends Config> = {
  archives: {
    [Name in keyof Given['archives']]: Record<
      Exclude<keyof Given['archives'][Name], keyof ArchiveConfig>,
      never
    >;
  };
};

export function defineConfig<Archives, Given extends Config>(
  config: Given & Checked<Archives> & NoInfer<KnownOptions<Given>>,
): Given {
  return config;
}
