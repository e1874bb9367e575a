import { index, type RouteConfig, route } from '@react-router/dev/routes';

export default [
  index('teas.tsx'),
  route('search', 'search.tsx'),
  route(':name', 'tea.tsx'),
] satisfies RouteConfig;
