// An error about the input, as data that can cross threads.
import { type InputCode, InputError, LimitError } from '../../shared/errors.ts';

export interface Fault {
  message: string;
  code: string;
}

/** Throws any error that isn't about the input. */
export function faultOf(error: unknown): Fault {
  if (error instanceof InputError || error instanceof LimitError)
    return { message: error.message, code: error.code };
  throw error;
}

export function errorOf({ message, code }: Fault): InputError | LimitError {
  return code === 'limit_exceeded' ? new LimitError(message) : new InputError(message, code as InputCode);
}
