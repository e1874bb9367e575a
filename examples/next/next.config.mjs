import { withPds } from 'pds-edge/next';

const nextConfig = { images: { unoptimized: true } };

export default withPds(nextConfig);
