import { afterAll, onTestFinished } from 'vitest';
import { launchChromium } from '../../scripts/support/chromium.ts';

const browser = await launchChromium();
afterAll(() => browser.close());

/** A page in a context of its own. `complaints` gathers its errors, policy violations and dialogs. */
export async function newPage(options = {}) {
  const context = await browser.newContext(options);
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const complaints = [];
  page.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('dialog', (dialog) => complaints.push(dialog.message()) && dialog.dismiss());
  return { page, complaints };
}
