import { pds } from 'pds-edge/vite';

export default { plugins: [pds()] };
