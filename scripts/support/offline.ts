/** Keeps wrangler, Miniflare and the AWS SDK from reaching past loopback. */
export const OFFLINE = {
  AWS_EC2_METADATA_DISABLED: 'true',
  CLOUDFLARE_CF_FETCH_ENABLED: 'false',
  WRANGLER_HIDE_BANNER: 'true',
  WRANGLER_SEND_ERROR_REPORTS: 'false',
  WRANGLER_SEND_METRICS: 'false',
};
